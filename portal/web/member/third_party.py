"""A member names someone who also gets their shut-off warnings."""

from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.people import lock_occupancy
from portal.accounts.third_parties import third_party_of
from portal.language.phrases import phrase
from portal.protections.third_parties import name_third_party, remove_third_party
from portal.web.access import MEMBERS, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import refusals
from portal.web.language import flash_phrase
from portal.web.member.accounts import my_occupancy_or_404
from portal.web.third_party_form import ThirdPartyForm

pages = Blueprint("third_party", __name__, url_prefix="/accounts/<int:account_id>/third-party")


@pages.route("", methods=["GET", "POST"])
@allow(MEMBERS)
def name(account_id: int) -> ResponseReturnValue:
    viewer = my_occupancy_or_404(account_id)
    current = third_party_of(step(), viewer)
    form = ThirdPartyForm(viewer, current)
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                name_third_party(change, lock_occupancy(change, viewer.id), form.contact)
            flash_phrase(phrase("%(name)s will get copies of your shut-off warnings.", name=form.name.value))
            return redirect(url_for(".name", account_id=account_id))
    return render_template("member/third_party.html", viewer=viewer, current=current, form=form)


@pages.post("/remove")
@allow(MEMBERS)
def remove(account_id: int) -> ResponseReturnValue:
    viewer = my_occupancy_or_404(account_id)
    with writing(current_login().email) as change:
        remove_third_party(change, lock_occupancy(change, viewer.id))
    flash_phrase(phrase("We will send no more copies."))
    return redirect(url_for(".name", account_id=account_id))
