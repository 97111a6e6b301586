"""Bank payments, saved methods, autopay, refunds and returns, and the copy of the provider's books."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    _create_tables()
    _add_columns()


def _create_tables() -> None:
    op.create_table(
        "provider_lines",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("amount_cents", sa.BigInteger(), nullable=False),
        sa.Column("fee_cents", sa.BigInteger(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("payment_id", sa.Text(), nullable=True),
        sa.Column("payout_id", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_provider_lines"),
    )
    op.create_index("ix_provider_lines_created_at", "provider_lines", ["created_at"])
    op.create_index("ix_provider_lines_payment_id", "provider_lines", ["payment_id"])
    op.create_index("ix_provider_lines_payout_id", "provider_lines", ["payout_id"])
    op.create_table(
        "provider_payouts",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("amount_cents", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("arrives_on", sa.Date(), nullable=False),
        sa.Column("is_itemised", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_provider_payouts"),
    )
    op.create_table(
        "provider_readings",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("through", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_provider_readings"),
    )
    op.create_table(
        "sandbox_takebacks",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("checkout_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("restored_at", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(
            ["checkout_id"], ["sandbox_checkouts.id"], name="fk_sandbox_takebacks_checkout_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_sandbox_takebacks"),
    )
    op.create_index("ix_sandbox_takebacks_checkout_id", "sandbox_takebacks", ["checkout_id"])
    op.create_table(
        "saved_methods",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("login_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("expires_on", sa.Date(), nullable=True),
        sa.Column("checkout_id", sa.Text(), nullable=True),
        sa.Column("customer_id", sa.Text(), nullable=False),
        sa.Column("provider_id", sa.Text(), nullable=True),
        sa.Column("mandate_id", sa.Text(), nullable=False),
        sa.Column("next_check_at", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(["login_id"], ["logins.id"], name="fk_saved_methods_login_id"),
        sa.PrimaryKeyConstraint("id", name="pk_saved_methods"),
        sa.UniqueConstraint("checkout_id", name="uq_saved_methods_checkout_id"),
        sa.UniqueConstraint("provider_id", name="uq_saved_methods_provider_id"),
        sa.UniqueConstraint("reference", name="uq_saved_methods_reference"),
    )
    op.create_index("ix_saved_methods_login_id", "saved_methods", ["login_id"])
    op.create_index("ix_saved_methods_next_check_at", "saved_methods", ["next_check_at"])
    op.create_table(
        "pending_payments",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("amount_cents", sa.BigInteger(), nullable=False),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_pending_payments_account_id"),
        sa.PrimaryKeyConstraint("key", name="pk_pending_payments"),
    )
    op.create_index("ix_pending_payments_account_id", "pending_payments", ["account_id"])
    op.create_table(
        "autopays",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("occupancy_id", sa.Integer(), nullable=False),
        sa.Column("method_id", sa.Integer(), nullable=False),
        sa.Column("cap_cents", sa.BigInteger(), nullable=False),
        sa.Column("mandate", sa.Text(), nullable=False),
        sa.Column("agreed_by", sa.Text(), nullable=False),
        sa.Column("agreed_at", sa.DateTime(), nullable=False),
        sa.Column("started_at", sa.DateTime(), nullable=True),
        sa.Column("ended_at", sa.DateTime(), nullable=True),
        sa.Column("end_reason", sa.Text(), nullable=False),
        sa.Column("draft_at", sa.DateTime(), nullable=True),
        sa.Column("check_at", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_autopays_account_id"),
        sa.ForeignKeyConstraint(["method_id"], ["saved_methods.id"], name="fk_autopays_method_id"),
        sa.ForeignKeyConstraint(["occupancy_id"], ["occupancies.id"], name="fk_autopays_occupancy_id"),
        sa.PrimaryKeyConstraint("id", name="pk_autopays"),
    )
    op.create_index("ix_autopays_account_id", "autopays", ["account_id"])
    op.create_index("ix_autopays_check_at", "autopays", ["check_at"])
    op.create_index("ix_autopays_method_id", "autopays", ["method_id"])
    op.create_index(
        "uq_autopays_on",
        "autopays",
        ["account_id"],
        unique=True,
        sqlite_where=sa.text("started_at IS NOT NULL AND ended_at IS NULL"),
        postgresql_where=sa.text("started_at IS NOT NULL AND ended_at IS NULL"),
    )
    op.create_table(
        "payment_takebacks",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("payment_id", sa.Integer(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("amount_cents", sa.BigInteger(), nullable=False),
        sa.Column("fee_cents", sa.BigInteger(), nullable=False),
        sa.Column("restored_cents", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("is_fraud", sa.Boolean(), nullable=False),
        sa.Column("is_forgiven", sa.Boolean(), nullable=False),
        sa.Column("breaks_policy", sa.Text(), nullable=False),
        sa.Column("provider_id", sa.Text(), nullable=True),
        sa.Column("give_up_at", sa.DateTime(), nullable=True),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("entry_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_payment_takebacks_account_id"),
        sa.ForeignKeyConstraint(["entry_id"], ["ledger_entries.id"], name="fk_payment_takebacks_entry_id"),
        sa.ForeignKeyConstraint(
            ["payment_id"], ["ledger_entries.id"], name="fk_payment_takebacks_payment_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_payment_takebacks"),
        sa.UniqueConstraint("entry_id", name="uq_payment_takebacks_entry_id"),
        sa.UniqueConstraint("key", name="uq_payment_takebacks_key"),
        sa.UniqueConstraint("provider_id", name="uq_payment_takebacks_provider_id"),
    )
    op.create_index("ix_payment_takebacks_account_id", "payment_takebacks", ["account_id"])
    op.create_index("ix_payment_takebacks_payment_id", "payment_takebacks", ["payment_id"])


def _add_columns() -> None:
    op.add_column("instance", sa.Column("backed_up_at", sa.DateTime()))
    op.add_column(
        "ledger_entries", sa.Column("is_return", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.create_index("ix_ledger_entries_reference", "ledger_entries", ["reference"])
    op.add_column("messages", _text("pay_link"))
    op.add_column("sandbox_checkouts", _text("fate"))
    op.add_column("sandbox_checkouts", sa.Column("clears_at", sa.DateTime()))
    op.create_index("ix_webhook_events_object_id", "webhook_events", ["object_id"])
    with op.batch_alter_table("payment_attempts") as attempts:
        attempts.add_column(_text("guest"))
        attempts.add_column(_text("failure"))
        attempts.add_column(sa.Column("saved_method_id", sa.Integer()))
        attempts.add_column(sa.Column("autopay_id", sa.Integer()))
        attempts.add_column(sa.Column("spoilt_keys", sa.Integer(), nullable=False, server_default="0"))
        attempts.create_index("ix_payment_attempts_next_check_at", ["next_check_at"])
        attempts.create_foreign_key(
            "fk_payment_attempts_saved_method_id", "saved_methods", ["saved_method_id"], ["id"]
        )
        attempts.create_foreign_key("fk_payment_attempts_autopay_id", "autopays", ["autopay_id"], ["id"])
    op.execute("UPDATE payment_attempts SET failure = error, error = '' WHERE status = 'mismatch'")


def _text(name: str) -> sa.Column[str]:
    return sa.Column(name, sa.Text(), nullable=False, server_default="")
