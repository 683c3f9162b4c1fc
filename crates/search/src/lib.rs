//! Looks for executions that fail a property.
