"""Keeps the dates between which each winter season was in the policy, so that a replay knows them."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from portal.district.tables import ShutoffPause
from portal.policy.model import Policy


def note_winter_season(db: Session, policy: Policy, applied_at: datetime, author: str) -> None:
    """Call this whenever a policy comes into force."""
    season = policy.delinquency.winter_season
    terms = season.model_dump(mode="json") if season else None
    in_force = db.scalar(select(ShutoffPause).where(ShutoffPause.ends_at.is_(None)))
    if in_force:
        if in_force.season == terms:
            return
        in_force.ends_at = applied_at
    if terms:
        db.add(ShutoffPause(starts_at=applied_at, season=terms, author=author))
