"""The yardstick for the dashboard: a signed-in Flask page with one query and one template."""

import gc

from flask import Flask
from flask_login import LoginManager, UserMixin, current_user, login_required
from sqlalchemy import select
from sqlalchemy.orm import Session

from portal.core.database import for_reading
from portal.district.instance import District
from portal.district.settings import load_settings
from portal.identity.secrets import digest
from portal.identity.tables import Login, SignInSession


def create_app():
    district = District(load_settings())
    app = Flask(__name__)
    app.secret_key = district.secret_key
    reader = for_reading(district.engine)
    page = app.jinja_env.from_string("<!doctype html><title>Home</title><h1>You are {{ email }}</h1>")
    manager = LoginManager(app)
    manager.session_protection = None

    @manager.user_loader
    def load(token):
        with Session(reader) as db:
            user = UserMixin()
            user.login = db.scalar(
                select(Login).join(SignInSession).where(SignInSession.token_hash == digest(token))
            )
            return user

    @app.get("/")
    @login_required
    def home():
        return page.render(email=current_user.login.email)

    gc.freeze()  # As the portal does.
    gc.set_threshold(20_000)
    return app
