"""The form that changes fees and dates."""

from datetime import date
from typing import Any, NamedTuple

from portal.policy.editable import editable_settings
from portal.policy.enums import SettingKind
from portal.policy.model import Policy
from portal.policy.setting_values import Setting
from portal.web.fields import Typed, date_field, form_of


class FieldGroup(NamedTuple):
    heading: str
    fields: list[Typed[str]]


class FeeChange:
    def __init__(self, policy: Policy, today: date) -> None:
        self._policy = policy
        self._settings: list[Setting] = []
        groups = editable_settings(policy)
        for group in groups:
            self._settings += group.settings
        fields: dict[str, Any] = {
            "effective": date_field("Effective date", hint="Today, or a later day.", default=str(today))
        }
        for setting in self._settings:
            fields[_field_name(setting)] = _field_for(setting, policy)
        self.form = form_of(fields)
        self.groups = [
            FieldGroup(group.heading, [self._field(setting) for setting in group.settings])
            for group in groups
        ]

    def changed_values(self) -> dict[str, str]:
        """Return each new value as TOML, by its setting's path. The caller has validated the form."""
        return {setting.path: self._field(setting).value for setting in self._changed_settings()}

    def reason(self) -> str:
        """Return `Late fee: 10.00 to 15`, for each change."""
        changes = []
        for setting in self._changed_settings():
            old = setting.text_in(self._policy) or "none"
            new = self._field(setting).data or "none"
            changes.append(f"{setting.label}: {old} to {new}")
        return "; ".join(changes)

    def _changed_settings(self) -> list[Setting]:
        return [
            setting
            for setting in self._settings
            if self._field(setting).value != setting.parse_to_toml(setting.text_in(self._policy))
        ]

    def _field(self, setting: Setting) -> Typed[str]:
        field: Typed[str] = self.form[_field_name(setting)]
        return field


def _field_name(setting: Setting) -> str:
    return setting.path.replace(".", "_")


def _field_for(setting: Setting, policy: Policy) -> Typed[str]:
    is_money = setting.kind is SettingKind.MONEY
    is_list = setting.kind is SettingKind.DATES
    html = {"autocomplete": "off"}
    if is_money:
        html["class"] = "money"
    elif not is_list:
        html["class"] = "short"
    return Typed(
        setting.label,
        setting.parse_to_toml,
        default=setting.text_in(policy),
        html=html,
        is_money=is_money,
        longest=2000,
        blank="[]" if is_list else None,
    )
