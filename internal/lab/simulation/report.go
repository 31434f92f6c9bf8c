// Package simulation is playoutd sim: it runs the models in its sub-packages,
// and sets out what they find as tables and figures. docs/simulator.md describes it.
package simulation

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/base/files/atomicfile"
	"github.com/playoutd/playoutd/internal/lab/simulation/chart"
)

// Report is the outcome of an experiment.
type Report struct {
	heading    string
	tables     []*table
	figures    map[string]chart.Figure // by file name
	conclusion []string
}

// table is printed and written as CSV. One without a caption is too long to print.
type table struct {
	name, caption string
	rows          [][]string // the first names the columns
}

func (r *Report) table(name, caption string, columns ...string) *table {
	t := &table{name, caption, [][]string{columns}}
	r.tables = append(r.tables, t)
	return t
}

func (t *table) add(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = fmt.Sprint(cell)
	}
	t.rows = append(t.rows, row)
}

func (t *table) keepColumns(keep ...bool) {
	for i, row := range t.rows {
		t.rows[i] = nil
		for column, cell := range row {
			if keep[column] {
				t.rows[i] = append(t.rows[i], cell)
			}
		}
	}
}

func (r *Report) figure(name, title string, panels ...chart.Panel) {
	if r.figures == nil {
		r.figures = map[string]chart.Figure{}
	}
	r.figures[name] = chart.Figure{Title: title, Panels: panels}
}

func (r *Report) conclude(format string, values ...any) {
	r.conclusion = append(r.conclusion, fmt.Sprintf(format, values...))
}

// plot adds a point to a panel's line, and the line if it is new.
func plot(p *chart.Panel, name string, x, y float64) {
	i := slices.IndexFunc(p.Lines, func(l chart.Line) bool { return l.Name == name })
	if i < 0 {
		i, p.Lines = len(p.Lines), append(p.Lines, chart.Line{Name: name})
	}
	p.Lines[i].Points = append(p.Lines[i].Points, chart.Point{X: x, Y: y})
}

func fixed(value float64, decimals int) string {
	text := strconv.FormatFloat(value, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

const ms = time.Millisecond

func inMS(d time.Duration) float64 { return float64(d) / float64(ms) }

// String sets the report out for a terminal.
func (r *Report) String() string {
	parts := []string{r.heading + "\n"}
	for _, t := range r.tables {
		if t.caption != "" {
			parts = append(parts, t.String())
		}
	}
	if len(r.conclusion) > 0 {
		parts = append(parts, strings.Join(r.conclusion, "\n")+"\n")
	}
	return strings.Join(parts, "\n")
}

func (t *table) String() string {
	widths := make([]int, len(t.rows[0]))
	for _, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], len(cell))
		}
	}
	var text strings.Builder
	fmt.Fprintln(&text, t.caption)
	for _, row := range t.rows {
		fmt.Fprintf(&text, "  %-*s", widths[0], row[0])
		for i, cell := range row[1:] {
			fmt.Fprintf(&text, "  %*s", widths[i+1], cell)
		}
		text.WriteByte('\n')
	}
	return text.String()
}

// MakeFolder makes the folder that Write needs. Call it to find a bad one before a long run.
func MakeFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return cannotWrite(dir, err)
	}
	return nil
}

func cannotWrite(dir string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("cannot write in %s: %w; give -o another folder", dir, err)
}

// Write puts each table in dir as CSV and each figure as SVG, and returns the files' names.
func (r *Report) Write(dir string) (names []string, err error) {
	if err := MakeFolder(dir); err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for _, t := range r.tables {
		var data bytes.Buffer
		if err := csv.NewWriter(&data).WriteAll(t.rows); err != nil {
			return nil, err
		}
		files[t.name+".csv"] = data.Bytes()
	}
	for name, figure := range r.figures {
		files[name+".svg"] = figure.SVG()
	}
	for name, data := range files {
		if err := atomicfile.Write(filepath.Join(dir, name), data, 0o644); err != nil {
			return nil, cannotWrite(dir, err)
		}
		names = append(names, name)
	}
	slices.Sort(names)
	return names, nil
}
