"""The rules: pure functions from a calculation to findings. verify.rules.catalogue lists them."""
