// A region's time course, each condition's estimate, and the response's shape, from TimeCourseData.cs.

const COMPONENTS = ["Magnitude (%)", "Phase (rad)"];

class TimeCourses {
    constructor(data, parent) {
        Object.assign(this, { data, parent, asked: null });
        this.names = [...new Set(data.runs.flatMap((run) => run.conditions.map(({ name }) => name)))];
        this.unit = data.runs[0].interval === null ? "scans" : "s";
    }

    colourOf(name) {
        return this.data.colours[this.names.indexOf(name) % this.data.colours.length] ?? "#999";
    }

    // `number` counts regions from 1, and is 0 for none.
    async show(contrastIndex, number) {
        const contrast = this.data.contrasts[contrastIndex], region = contrast.regions[number - 1];
        const asked = this.asked = {};
        const series = await Promise.all(contrast.series.map(readMap));
        if (asked !== this.asked) {
            return; // Another was picked meanwhile.
        }

        this.parent.replaceChildren();
        const lacking = number > 0 ? "Only the largest regions have a time course." : "No region is chosen.";
        add(this.parent, "h3", "", region ? `Region ${number}` : lacking);
        const courses = add(this.parent, "div", "pairs thirds"), rest = add(this.parent, "div", "pairs thirds");
        region?.forEach(({ delays, effects, responses }, component) => {
            let next = (number - 1) * series[component].length / contrast.regions.length;
            const take = (count) => [...series[component].subarray(next, next += count)];
            const runs = delays.map((delay, index) => {
                const run = this.data.runs[index];
                return { ...run, delay, measured: take(run.scans), fitted: take(run.scans) };
            });
            const title = COMPONENTS[component];
            runs.forEach((run) => this.addTimeCourse(courses, run, title));
            this.addEstimates(rest, effects, title);
            if (responses.length > 0) {
                this.addResponses(rest, responses, title);
            }
        });
    }

    addTimeCourse(parent, run, title) {
        const times = run.measured.map((_, scan) => (scan + run.delay) * (run.interval ?? 1));
        const up = { title, range: rangeAround([...run.measured, ...run.fitted]) };
        const across = { title: `Time (${this.unit})`, range: [0, times.at(-1)] };
        const plot = new Plot(parent, `${run.prefix}Time course`, across, up);
        for (const { name, events } of run.conditions) {
            const look = { class: "task", fill: this.colourOf(name), opacity: 0.22 };
            events.forEach(([onset, duration]) => plot.box([onset, onset + duration], up.range, look));
        }
        plot.line(times, run.measured, { class: "measured", stroke: "#666", "stroke-width": 1 });
        plot.line(times, run.fitted, { class: "fitted", stroke: "#000", "stroke-width": 2 });
        addKey(plot.caption, "measured", "#888", "line");
        addKey(plot.caption, "model", "#000", "line");
        run.conditions.slice(0, this.data.colours.length).forEach(
            ({ name }) => addKey(plot.caption, name, `${this.colourOf(name)}60`));
    }

    addEstimates(parent, effects, title) {
        const ends = effects.flatMap(([, estimate, error]) => [estimate - error, estimate + error]);
        const across = { title: "", range: [0, effects.length] }, up = { title, range: rangeAround(ends) };
        const plot = new Plot(parent, "Each condition's estimate, ± its standard error", across, up);
        const letters = Math.floor(58 / effects.length);
        effects.forEach(([name, estimate, error], index) => {
            const look = { class: "estimate", fill: this.colourOf(name) };
            const bar = plot.box([index + 0.2, index + 0.8], [0, estimate], look);
            bar.append(plot.mark("title", {}, `${name}: ${rounded(estimate)} ± ${rounded(error)}`));
            plot.line([index + 0.5, index + 0.5], [estimate - error, estimate + error], { stroke: "#000" });
            plot.below(index + 0.5, shortened(name, letters));
        });
    }

    addResponses(parent, responses, title) {
        const ends = responses.flatMap(([, , values, errors]) =>
            values.flatMap((value, index) => [value - errors[index], value + errors[index]]));
        const last = Math.max(...responses.map(([, step, values]) => step * (values.length - 1)));
        const across = { title: "Time from the onset (s)", range: [0, last] }, up = { title, range: rangeAround(ends) };
        const plot = new Plot(parent, "The response's shape, ± its standard error", across, up);
        for (const [name, step, values, errors] of responses) {
            const stroke = this.colourOf(name), times = values.map((_, index) => index * step);
            times.forEach((time, index) => plot.line(
                [time, time], [values[index] - errors[index], values[index] + errors[index]], { stroke }));
            plot.line(times, values, { class: "response", stroke, "stroke-width": 2 });
            addKey(plot.caption, name, stroke, "line");
        }
    }
}
