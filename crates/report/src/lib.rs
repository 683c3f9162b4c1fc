//! Verdicts as text, JSON, SARIF, HTML and witnesses.
