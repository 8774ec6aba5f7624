"""A fixed policy that reads covariates."""


class CovariatePolicy:
    pass
