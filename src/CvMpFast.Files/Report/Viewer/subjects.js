// Each subject's mean in a group's chosen region, from SubjectValues.cs.

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

class SubjectValues {
    constructor(data, parent) {
        Object.assign(this, { data, parent });
    }

    // `number` counts regions from 1, and is 0 for none.
    show(contrastIndex, number) {
        const contrast = this.data.contrasts[contrastIndex], region = contrast.regions[number - 1];
        this.parent.replaceChildren();
        const lacking = number > 0 ? "Only the largest regions have a plot." : "No region is chosen.";
        add(this.parent, "h3", "", region ? `Region ${number}` : lacking);
        const row = add(this.parent, "div", "pairs thirds");
        region?.forEach((values, part) => this.addPlot(row, contrast, values, this.data.parts[part]));
    }

    // A subject has a value for each of the contrast's levels. They lie along its covariate, or else in columns.
    addPlot(parent, { covariate, groups, groupOf, levels }, values, title) {
        const columns = groups.flatMap((group) => levels.map((level) => [group, level].filter(Boolean).join(": ")));
        const across = covariate
            ? { title: covariate.name, range: rangeAround(covariate.values, covariate.values[0]) }
            : { title: "", range: [0, columns.length] };
        const plot = new Plot(parent, "Each subject's mean", across, { title, range: rangeAround(values.flat()) });
        const colourOf = (group) => this.data.colours[group % this.data.colours.length];
        values.forEach((ofSubject, subject) => {
            // The golden ratio spreads the dots of a column evenly.
            const group = groupOf[subject], start = group * levels.length + 0.3 + 0.4 * (subject * 0.618 % 1);
            const xs = ofSubject.map((_, level) => covariate ? covariate.values[subject] : start + level);
            plot.line(xs, ofSubject.map((value) => value ?? NaN), { stroke: colourOf(group), opacity: 0.3 });
            ofSubject.forEach((value, level) => {
                if (value !== null) {
                    const look = { r: 3, fill: colourOf(group), cx: plot.x(xs[level]), cy: plot.y(value) };
                    const name = `${this.data.subjects[subject]} ${levels[level]}`.trim();
                    plot.mark("circle", look).append(plot.mark("title", {}, `${name}: ${rounded(value)}`));
                }
            });
        });
        if (covariate) {
            groups.forEach((group, index) => group && addKey(plot.caption, group, colourOf(index), "dot"));
            return;
        }

        const letters = Math.floor(58 / columns.length);
        columns.forEach((name, column) => {
            const group = Math.floor(column / levels.length);
            const known = values.filter((_, subject) => groupOf[subject] === group)
                .map((ofSubject) => ofSubject[column % levels.length]).filter(Number.isFinite);
            plot.line([column + 0.2, column + 0.8], [mean(known), mean(known)], { stroke: "#000", "stroke-width": 2 });
            plot.below(column + 0.5, shortened(name, letters));
        });
        addKey(plot.caption, "mean", "#000", "line");
    }
}
