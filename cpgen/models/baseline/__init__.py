"""The baseline and the allowance for dependence, which Rate and the ladder share."""
