"""`forecast`, its candidates, and their back-test."""
