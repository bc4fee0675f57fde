"""`Model.emit` with values and files, and its FMUs under FMPy."""

import math
import subprocess
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from fmpy import extract, instantiate_fmu, read_model_description, simulate_fmu
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import dsi

STEP = 0.005
MOTOR = dsi.Model(
    ["1e-4*w' = 0.05*i", "1e-3*i' = max(-12, min(12, gain*(ref - w))) - i - 0.05*w"],
    observe="torque = 0.05*i",
    method="radau5",
    params={"gain": 2, "ref": 100},
    init={"w": 0, "i": 0},
)


def checked(model: dsi.Model, folder: Path, **options: Any) -> str:
    path = folder / "unit.fmu"
    assert model.emit("fmu", "unit", output=path, **options) == path.read_bytes()
    assert validate_fmu(str(path)) == []
    return str(path)


@pytest.fixture(scope="module")
def motor(tmp_path_factory: pytest.TempPathFactory) -> str:
    return checked(MOTOR, tmp_path_factory.mktemp("motor"), step=STEP, inputs="ref")


@pytest.mark.parametrize("interval", [STEP, 0.0125, 0.003125])
def test_any_communication_step_gives_the_numbers_of_solve(motor: str, interval: float) -> None:
    rows = simulate_fmu(motor, stop_time=0.025, output_interval=interval)
    path = MOTOR.solve(0.025, step=STEP, at=np.minimum(rows["time"], 0.025))
    for name in ("w", "i", "torque"):
        assert rows[name] == pytest.approx(path[name], rel=1e-11)
    # From trying all 27 patterns of saturation in each step.
    assert (rows["w"][-1], rows["i"][-1]) == pytest.approx((97.76166062, -1.57534262), rel=1e-8)


def test_instances_are_apart_and_start_anew_after_a_reset(motor: str, tmp_path: Path) -> None:
    description, folder = read_model_description(motor), extract(motor, str(tmp_path))
    at = {variable.name: [variable.valueReference] for variable in description.modelVariables}
    first, second = (instantiate_fmu(folder, description) for _ in range(2))

    def begin(fmu: Any, **values: float) -> None:
        fmu.setupExperiment(startTime=1)
        fmu.enterInitializationMode()
        for name, value in values.items():
            fmu.setReal(at[name], [value])
        fmu.exitInitializationMode()

    begin(first, gain=1)
    begin(second, w=30, ref=-20)
    for k in range(5):
        first.doStep(1 + k * 0.04, 0.04)
        second.doStep(1 + k * 0.04, 0.04)
    # At rest, gain*(ref - w) = 0.05*w.
    assert first.getReal(at["w"]) == pytest.approx([100 / 1.05])
    assert second.getReal(at["w"]) == pytest.approx([-40 / 2.05])
    first.reset()
    begin(first)
    saved = first.getFMUstate()
    for _ in range(2):
        first.doStep(1, 0.025)
        assert first.getReal(at["w"]) == pytest.approx([97.76166062], rel=1e-8)
        first.setFMUstate(saved)
    first.freeFMUstate(saved)
    with pytest.raises(FMICallException):
        second.setReal(at["torque"], [1])
    first.freeInstance()
    second.freeInstance()


def test_an_input_changes_between_steps_and_an_event_stops_the_run(tmp_path: Path) -> None:
    tank = dsi.Model(["λ' = z", "z = u + hold(air, t)"], states="λ, z", event="λ > 2 => stop", init={"λ": 0})
    unit = checked(tank, tmp_path, step=0.1, inputs=["u"], tables={"air": ([0, 9], [1, 1])})
    signal = np.array([(0, 0), (0.25, 0), (0.25, 2), (9, 2)], dtype=[("time", float), ("u", float)])
    rows = simulate_fmu(unit, stop_time=2, output_interval=0.125, input=signal)
    assert rows["z"][0] == 1
    assert (rows["time"][-1], rows["λ"][-1]) == pytest.approx((0.25 + 1.75 / 3, 2), rel=1e-12)


def test_without_a_compiler_the_sources_are_there(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("CC", str(tmp_path / "absent"))
    with pytest.warns(UserWarning, match="no C compiler"):
        unit = checked(MOTOR, tmp_path, step=STEP, float="f32")
    with zipfile.ZipFile(unit) as archive:
        assert not any(name.startswith("binaries") for name in archive.namelist())
        archive.extractall(tmp_path)
    assert "BSD" in (tmp_path / "sources/fmi2Functions.h").read_text()
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wdouble-promotion", "-Werror", "-fsyntax-only"]
    subprocess.run(["cc", *strict, tmp_path / "sources/unit.c"], check=True)


def test_a_run_in_c_starts_from_the_values_given(drag: dsi.Model, tmp_path: Path) -> None:
    files = {"output": tmp_path / "drag.c", "header": tmp_path / "drag.h"}
    drag.emit("c", "drag", params={"k": 2}, init=[1], method="radau1", jacobian=True, **files)
    (tmp_path / "main.c").write_text("""#include <stdio.h>
        #include "drag.h"
        int main(void) {
            drag_run run;
            double by_v;
            if (drag_start(&run, 0, NULL, NULL) || drag_jacobian(&run, 1, &by_v, NULL)) return 1;
            if (drag_advance(&run, 1)) return 1;
            printf("%.17g %.17g", run.state[drag_state_v], by_v);
        }""")
    subprocess.run(["cc", "main.c", "drag.c", "-lm", "-o", "main"], cwd=tmp_path, check=True)
    shown = subprocess.run([tmp_path / "main"], capture_output=True, text=True, check=True).stdout
    # Implicit Euler: v + 2*v^2 = 1.
    assert [float(word) for word in shown.split()] == pytest.approx([0.5, 1 / math.sqrt(9)], rel=1e-14)
