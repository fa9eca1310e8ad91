// A region's time course, each condition's estimate, and the mean around the events, from TimeCourseData.cs.

// The mean is shown from a little before an event until the response to its end has passed.
const BEFORE = 4, AFTER = 16;
const MOST_CONDITIONS = 6;
const COMPONENTS = ["Magnitude (%)", "Phase (rad)"];

// A time course, interpolated between its scans. It is NaN beyond its ends.
function valueAt(values, scan) {
    const before = Math.floor(scan);
    return values[before] + (scan > before ? (scan - before) * (values[before + 1] - values[before]) : 0);
}

// The mean of one of the runs' time courses, `measured` or `fitted`, at each time from the onsets of a condition.
function eventMean(runs, name, series, lags) {
    return lags.map((lag) => {
        const values = runs.flatMap((run) => eventsOf(run, name).map(
            ([onset]) => valueAt(run[series], (onset + lag) / (run.interval ?? 1) - run.delay)));
        const known = values.filter(Number.isFinite);
        return known.reduce((sum, value) => sum + value, 0) / known.length;
    });
}

const eventsOf = (run, name) => run.conditions.find((condition) => condition.name === name)?.events ?? [];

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
        region?.forEach(({ delays, effects }, component) => {
            let next = (number - 1) * series[component].length / contrast.regions.length;
            const take = (count) => [...series[component].subarray(next, next += count)];
            const runs = delays.map((delay, index) => {
                const run = this.data.runs[index];
                return { ...run, delay, measured: take(run.scans), fitted: take(run.scans) };
            });
            const title = COMPONENTS[component];
            runs.forEach((run) => this.addTimeCourse(courses, run, title));
            this.addEstimates(rest, effects, title);
            this.addEventMeans(rest, runs, contrast.conditions, title);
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

    // Draws the contrast's conditions, or all if those have no events, as a modulator has none.
    addEventMeans(parent, runs, inContrast, title) {
        const present = this.names.filter((name) => runs.some((run) => eventsOf(run, name).length > 0));
        const wanted = present.filter((name) => inContrast.includes(name));
        const names = (wanted.length > 0 ? wanted : present).slice(0, MOST_CONDITIONS);
        const durations = names.flatMap((name) => runs.flatMap((run) => eventsOf(run, name).map((event) => event[1])));
        const usual = durations.sort((a, b) => a - b)[durations.length >> 1] ?? 0, step = runs[0].interval ?? 1;
        const first = -Math.ceil(BEFORE / step), count = Math.ceil((usual + AFTER) / step) - first + 1;
        const lags = Array.from({ length: count }, (_, index) => (first + index) * step);
        const means = names.map((name) => ["measured", "fitted"].map((series) => eventMean(runs, name, series, lags)));

        const across = { title: `Time from the onset (${this.unit})`, range: [lags[0], lags.at(-1)] };
        const up = { title, range: rangeAround(means.flat(2)) };
        const plot = new Plot(parent, "Mean around the events", across, up);
        plot.box([0, usual], up.range, { fill: "#000", opacity: 0.07 });
        means.forEach(([measured, fitted], index) => {
            const stroke = this.colourOf(names[index]);
            plot.line(lags, measured, { class: "locked", stroke, "stroke-width": 2 });
            plot.line(lags, fitted, { stroke, "stroke-dasharray": "5 4" });
            addKey(plot.caption, names[index], stroke, "line");
        });
        addKey(plot.caption, "model", "#000", "dashes");
    }
}
