from heartwire_dashboard.alarms import AlarmPanel


def up(panel, moment=1000.0):
    return [(entry["kind"], entry["silenced_s"]) for entry in panel.banner(moment)]


def test_a_lethal_alarm_stays_up_until_acknowledged_and_others_end_with_their_condition():
    panel = AlarmPanel()
    for kind in ("lead_off", "bradycardia", "asystole"):
        panel.change(kind, True, 10.0)
    assert [kind for kind, _ in up(panel)] == ["asystole", "bradycardia", "lead_off"]
    for kind in ("lead_off", "bradycardia", "asystole"):
        panel.change(kind, False, 20.0)
    assert up(panel) == [("asystole", 0)]
    panel.acknowledge()
    assert (up(panel), len(panel.log())) == ([], 3)


def test_acknowledging_does_not_take_down_an_alarm_whose_condition_goes_on():
    panel = AlarmPanel()
    panel.change("asystole", True, 10.0)
    panel.acknowledge()
    assert up(panel) == [("asystole", 0)]


def test_silence_lasts_two_minutes_and_does_not_cover_a_new_alarm_or_a_lethal_one_that_returns():
    panel = AlarmPanel()
    for kind in ("tachycardia", "asystole"):
        panel.change(kind, True, 10.0)
    panel.silence(1000.0)
    for kind in ("tachycardia", "asystole"):
        panel.change(kind, False, 11.0)
        panel.change(kind, True, 12.0)
    panel.change("lead_off", True, 13.0)
    assert up(panel, 1020.0) == [("asystole", 0), ("tachycardia", 100), ("lead_off", 0)]
    assert up(panel, 1120.0) == [("asystole", 0), ("tachycardia", 0), ("lead_off", 0)]


def test_hearing_the_history_again_changes_nothing():
    panel = AlarmPanel()
    for _ in range(2):
        for active, time in ((True, 1.0), (False, 2.0), (True, 3.0)):
            panel.change("noisy", active, time)
    assert [(entry["start"], entry["end"]) for entry in panel.log()] == [(3.0, None), (1.0, 2.0)]


def test_an_unseen_lethal_alarm_outlasts_a_restart_and_a_long_log_but_not_a_new_subject():
    panel = AlarmPanel()
    panel.change("ventricular_fibrillation", True, 1.0)
    panel.change("ventricular_fibrillation", False, 2.0)
    for step in range(1000):
        panel.change("noisy", step % 2 == 0, 3.0 + step)
    assert len(panel.log()) == 200
    panel.start_again(same_subject=True)
    assert up(panel) == [("ventricular_fibrillation", 0)]
    panel.start_again(same_subject=False)
    assert up(panel) == []
