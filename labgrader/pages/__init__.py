"""The pages that people read: feedback, the class summary and the marker's page.

Read `reports.py` first. It fills in `templates/`.
"""
