"""Conformance checks for plugin authors: ``assert_conforms("my-plugin")`` is a whole test."""

from emoframe.testing.outcomes import Outcome
from emoframe.testing.plugins import assert_conforms, check_component, check_plugin

__all__ = ["Outcome", "assert_conforms", "check_component", "check_plugin"]
