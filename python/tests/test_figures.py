import numpy as np
import pytest

import rachford
from rachford import cli, figures

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def drawn(path, *arguments, **options):
    with rachford.load(path) as stored:
        figure = figures.plot(stored, *arguments, **options)
    figure.draw_without_rendering()
    return figure


def curves(panel):
    return {line.get_label(): line.get_xydata() for line in panel.lines}


def test_the_papers_figure_shows_u_w_phi_and_the_bounds(make):
    (panel,) = drawn(make("solve", "double_integrator")[0]).axes
    lines = curves(panel)
    u, w = lines["control $u$"][:, 1], lines["dual $w$"][:, 1]
    assert u == pytest.approx(np.clip(3 * w, -2.5, 2.5))
    assert lines[r"fixed point $\varphi$"][:, 1] == pytest.approx(u + w)
    assert np.abs(lines["bounds"][:, 1]) == pytest.approx(2.5)


def test_far_bounds_and_a_huge_weight_do_not_flatten_the_control(make):
    (panel,) = drawn(make("solve", "double_integrator", "a=1e9", "cost.r=1e6")[0]).axes
    assert np.abs(panel.get_ylim()).max() < 10
    assert [axis.get_ylabel() for axis in panel.child_axes] == ["$w$"]


def test_many_controls_become_a_map_unless_some_are_picked(make):
    count = 8
    path, _ = make(
        "solve",
        f"horizon.tf = 1\ndynamics.A = {(-np.eye(count)).tolist()}\n"
        f"dynamics.B = {np.eye(count).tolist()}\n"
        f"boundary = {{x0 = {[0] * count}, xf = {[*range(count)]}}}",
    )
    (mesh,) = drawn(path).axes[0].collections
    assert mesh.get_array().size == count * 2001
    assert [panel.get_ylabel() for panel in drawn(path, only=["u7", "u2"]).axes] == ["u7", "u2"]
    assert len(drawn(path, "states").axes) == count


def test_names_are_not_taken_for_mathematics(make, tmp_path):
    names = ["name='$1 or $2'", r"dynamics.controls=['$\bad_$ сила']"]
    figure = drawn(make("solve", "double_integrator", *names)[0])
    figures.save(figure, tmp_path / "figure.svg")
    assert "сила" in (tmp_path / "figure.svg").read_text(encoding="utf-8")


def test_infeasible_runs_show_why(make):
    figure = drawn(make("solve", "double_integrator", "a=2")[0])
    nearest = curves(figure.axes[0])["nearest control within the bounds"]
    assert np.abs(nearest[:, 1]) == pytest.approx(2)
    (panel,) = drawn(make("solve", "twin_carts", "target=3.5")[0]).axes
    weights = [abs(bar.get_width()) * 5**0.5 for bar in panel.patches]
    assert weights == pytest.approx([2, 0, 1, 0], abs=1e-9)


def test_history_and_iterates_show_the_kept_iterates(make):
    path, report = make("solve", "double_integrator", "output.iterates_every=50")
    steps, residuals, _ = drawn(path, "history").axes[0].lines
    assert len(steps.get_xdata()) == report["iterations"]
    assert list(residuals.get_xdata()) == [50, 100]
    assert len(drawn(path, "iterates").axes[0].lines) == 2 + 1 + 2


def test_a_study_is_labelled_with_its_orders(make):
    path, report = make("study", "double_integrator", options=["--grids", "1e2,1e3"])
    line = curves(drawn(path).axes[0])[f"control, order {report['observed_order']['control']:.2f}"]
    assert line[:, 1].tolist() == [run["relative_errors"]["control"] for run in report["runs"]]


def test_a_sweep_marks_its_infeasible_values(make):
    path, _ = make("sweep", "double_integrator", options=["--vary", "a=2:3:6"])
    assert curves(drawn(path).axes[0])["infeasible"][:, 0].tolist() == [2, 2.2, 2.4]


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")])
def test_the_command_writes_each_format(make, tmp_path, suffix, mark):
    output = tmp_path / f"figure.{suffix}"
    assert cli.main([str(make("solve", "machine_tool")[0]), "-o", str(output)]) == 0
    assert mark in output.read_bytes()[:400]


@pytest.mark.parametrize(
    ("options", "part"),
    [
        (["--only", "thrust"], "no control 'thrust'"),
        (["--figure", "history"], "no Douglas-Rachford steps"),
        (["--figure", "iterates"], "output.iterates_every"),
    ],
)
def test_the_command_explains_what_it_cannot_draw(make, tmp_path, capsys, options, part):
    path, _ = make("solve", "double_integrator", "solver.method=newton")
    assert cli.main([str(path), "-o", str(tmp_path / "figure.png"), *options]) == 2
    assert part in capsys.readouterr().err
    assert not (tmp_path / "figure.png").exists()


def test_states_show_what_the_problem_asks(make):
    path, _ = make("solve", "lq/gates", "cost.x_ref=[1, 0, 0, 0]")
    with rachford.load_run(path) as run:
        figure = figures.plot(run, "states")
        (roof,) = (report for report in run.constraints if report.name == "roof")
    assert [panel.get_ylabel() for panel in figure.axes][-2:] == ["roof", "supply"]
    legend = {entry.get_text() for entry in figure.axes[0].get_legend().get_texts()}
    assert legend == {"reference", "target", "window", "bounds", "active"}
    assert len(figure.axes[-2].patches) == len(roof.active) > 0


def test_a_conflict_is_drawn(make):
    path, report = make("solve", "lq/crane", "swing=0.05")
    with rachford.load_run(path) as run:
        names = [entry.name for entry in run.infeasibility.conflict]
        panels = [figures.plot(run, "states", only=["swing"]).axes[0], figures.plot(run).axes[0]]
    assert names == [entry["name"] for entry in report["infeasibility"]["conflict"]]
    assert all(panel.patches for panel in panels)


def test_one_figure_shows_controls_and_states_and_no_title_without_a_name():
    cart = {"tf": 1, "A": [[0, 1], [0, 0]], "B": [0, 1], "x0": 0, "xf": [1, 0]}
    answer = rachford.solve(rachford.Problem(**cart, states=["place", "speed"], controls="push"))
    figure = figures.plot(answer, "both")
    assert not figure.texts
    assert [panel.get_ylabel() for panel in figure.axes] == ["push", "place", "speed"]
    for panel, powers in zip(figure.axes, ([-12, 6], [-2, 3, 0, 0], [-6, 6, 0]), strict=True):
        t, values = panel.lines[0].get_data()
        assert values == pytest.approx(np.polyval(powers, t), abs=1e-9)
    picked = figures.plot(answer, "both", only=["speed", "push"])
    assert [panel.get_ylabel() for panel in picked.axes] == ["speed", "push"]
    for name, title in ((None, "infeasible"), ("cart", "cart (infeasible)")):
        weak = rachford.solve(rachford.Problem(**cart, lower=-1, upper=1, name=name))
        assert [text.get_text() for text in figures.plot(weak, "both").texts] == [title]
