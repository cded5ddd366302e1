"""The kinds of rule that an artifact may hold."""

from owlrx.rules.base import Rule
from owlrx.rules.kernel import KernelRule
from owlrx.rules.network import NetworkRule
from owlrx.rules.products import ProductRule

RULE_KINDS: dict[str, type[Rule]] = {
    rule.kind: rule for rule in (NetworkRule, KernelRule, ProductRule)
}
