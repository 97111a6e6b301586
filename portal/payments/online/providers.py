"""Which payment service an instance has, if any."""

from portal.district.instance import District, Step
from portal.payments.online.gateway import Gateway, GatewayUnreachable
from portal.payments.online.sandbox_gateway import SandboxGateway


def has_gateway(district: District) -> bool:
    return district.is_sandbox or district.settings.has_stripe


def takes_online_payments(district: District, step: Step) -> bool:
    return bool(step.policy.payments.online) and has_gateway(district)


def gateway_of(district: District) -> Gateway:
    if district.is_sandbox:
        return SandboxGateway(district)
    if not district.settings.has_stripe:
        raise GatewayUnreachable("Stripe is not set up.")
    from portal.payments.stripe.gateway import StripeGateway  # The SDK is slow to import.

    return StripeGateway(district.settings)
