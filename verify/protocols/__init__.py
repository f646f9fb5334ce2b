"""The protocols: pure functions from records to tonnes. verify.methods lists them."""
