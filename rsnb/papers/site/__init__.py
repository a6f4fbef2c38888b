"""`rsnb reproduce`: run notebooks, and make a small site of them."""
