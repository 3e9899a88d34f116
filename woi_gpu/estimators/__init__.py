"""The estimators, each written once against `backends.base.Backend`."""
