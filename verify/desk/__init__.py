"""The verifier's working tools: trace, explain, diff, sample, portfolio."""
