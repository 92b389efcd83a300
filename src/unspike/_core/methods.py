"""The outlier removers by name. This imports nothing, so that a command's help is quick."""

# The names that `method=` and --method take.
METHODS = (
    "clean",
    "repeated_median_filter",
    "biweight_filter",
    "repeated_median_cleaner",
    "biweight_cleaner",
)
