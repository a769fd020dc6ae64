"""A method that the window has never heard of gets a panel and a form."""

from driving import find, open_scenario, settle, type_in
from toy_method import alarm_scenario_fixture  # noqa: F401


def test_a_new_method_has_a_form_and_follows_its_edits(alarm_scenario, window):
    page = open_scenario(window, alarm_scenario.draft, "Data and fit")
    settle(window)
    assert page.parts.tabText(page.parts.currentIndex()) == "Toy alarm"
    assert (page.view.messages[0].text, page.view.chart.chart.title) == ("Alarms sounded: 3.", "Alarms")
    page.show_part("growth")
    settle(window)
    growth = window.session.estimates.get("growth")
    page.show_part("toy_alarm")
    type_in(find(page, "Alarm threshold"), "45")
    settle(window)
    settle(window)
    assert page.view.messages[0].text == "Alarms sounded: 1."
    assert window.session.estimates.get("growth") is growth is not None
