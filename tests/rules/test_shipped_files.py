from qudit_dsl.files import SHIPPED
from qudit_dsl.language.rules.rule_files import rule_files


def test_no_shipped_rule_claims_to_beat_another():
    rules = [rule for file in rule_files((SHIPPED / "rules").rglob("*.qdr")) for rule in file.rules(3)]
    assert len(rules) > 100
    assert [rule.name for rule in rules if rule.beats] == []
