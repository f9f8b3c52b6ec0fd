"""What the estimators share: the public methods, scoring, criteria and drawing."""
