"""From a problem to bounded polynomial systems in the unit box, each step with its proof."""
