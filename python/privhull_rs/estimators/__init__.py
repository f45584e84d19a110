"""Private linear models for scikit-learn. They need no bounds on the data."""

try:
    from sklearn.utils.validation import validate_data as _  # noqa: F401
except ImportError as error:
    raise ImportError(
        "privhull_rs.estimators needs scikit-learn 1.6 or later: "
        "pip install 'privhull-rs[estimators]'"
    ) from error

from ._linear import PrivateLinearClassifier, PrivateLinearRegression

__all__ = ["PrivateLinearClassifier", "PrivateLinearRegression"]
