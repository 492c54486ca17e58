"""Django sends `pre_migrate` and `post_migrate` only for an app that has this module."""
