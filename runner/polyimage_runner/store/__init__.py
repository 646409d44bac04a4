"""The folder that a sweep writes. It is the truth: MLflow and the report are made from it.

In come the endings of jobs, with their files. Out come records, by which a sweep resumes.
"""
