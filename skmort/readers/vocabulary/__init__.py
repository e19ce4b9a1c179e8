"""What words and numbers mean. The words themselves are data, in ``languages/``."""
