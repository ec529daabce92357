"""`ra-gym explain`: what can be proved for a scenario, and what stands in the way."""

import click

LENGTH = click.FloatRange(0)


@click.command(epilog="Example: ra-gym explain warehouse.yaml --tracking-error 0.1 --sensor-error 0.02")
@click.argument("scenario", default="default")
@click.option("--tracking-error", type=LENGTH, default=0.0, help="How far a robot may be from its set-point.")
@click.option("--sensor-error", type=LENGTH, default=0.0, help="How far an evader may be from its report.")
@click.option("--missed-reports", type=click.IntRange(0), default=0, help="How many in a row may be missing.")
@click.option(
    "--starts", type=click.IntRange(1, 10**6), default=2000, show_default=True, help="How many to draw."
)
def command(
    scenario: str, tracking_error: float, sensor_error: float, missed_reports: int, starts: int
) -> None:
    """Say what can be proved for SCENARIO, a built-in name or a file, and how to prove more.

    With any of a controller's allowances, it speaks of that controller, and otherwise of the game.
    """
    from ra_gym.controller.controller import checked_allowances
    from ra_gym.controller.explanation import explain
    from ra_gym.scenarios.loading import load_scenario

    allowances = checked_allowances(tracking_error, sensor_error, missed_reports)
    for section in explain(load_scenario(scenario), allowances, starts):
        click.echo(section + "\n")
