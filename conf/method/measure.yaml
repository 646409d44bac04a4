# The paper's Method 2: bound the support of image measures.
name: measure
