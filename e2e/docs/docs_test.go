// Package docs_test holds the manual against the code.
package docs_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var update = flag.Bool("update", false, "write docs/settings.md")

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(text)
}

func TestEachRecipeIsAWholeConfig(t *testing.T) {
	playoutd, recipes := testkit.Playoutd(t), strings.Split(read(t, "../../docs/recipes.md"), "\n## ")[1:]
	for _, recipe := range recipes {
		_, text, found := strings.Cut(recipe, "```toml\n")
		if text, _, _ = strings.Cut(text, "```"); !found {
			t.Fatalf("no config in %q", recipe)
		}
		path := filepath.Join(t.TempDir(), "playoutd.toml")
		testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
		testkit.Run(t, playoutd, "run", "--check", "--config", path)
	}
}

const settingsHead = "# Settings\n\n" +
	"Each is a key of [the config file](daemon.md#the-config-file) and, with `--` before it, a flag of `playoutd play`. The file also has `source`,\n" +
	"[`[[schedule]]`](playlists.md#the-schedule) and [`[[interrupt]]`](playlists.md#interrupts). A duration takes a unit, as in `80ms` or `2h`.\n" +
	"`make docs` writes this page from the code.\n\n" +
	"| Setting | Takes | Default | Meaning |\n|---|---|---|---|\n"

func TestTheTableOfSettingsIsTheCodes(t *testing.T) {
	const path = "../../docs/settings.md"
	parser, err := kong.New(new(config.Settings), kong.NoDefaultHelp())
	testkit.Must(t, err)
	cell := strings.NewReplacer("|", `\|`).Replace
	code := func(text string) string {
		if text == "" {
			return ""
		}
		return "`" + cell(text) + "`"
	}
	page, group := settingsHead, ""
	for _, f := range parser.Model.Flags {
		if f.Group != nil && f.Group.Title != group {
			group = f.Group.Title
			page += fmt.Sprintf("| **%s** | | | |\n", group)
		}
		page += fmt.Sprintf("| %s | %s | %s | %s |\n", code(f.Name), code(f.PlaceHolder), code(f.Default), cell(f.Help))
	}
	if *update {
		testkit.Must(t, os.WriteFile(path, []byte(page), 0o644))
	}
	if read(t, path) != page {
		t.Error("docs/settings.md is out of date; run make docs")
	}
}

func TestEachReasonOfASessionHasItsFix(t *testing.T) {
	page := read(t, "../../docs/reasons.md")
	declarations, _, _ := strings.Cut(read(t, "../../internal/play/session/reasons.go"), "\nfunc ")
	reasons := regexp.MustCompile(`"((?:\w+,? ){2,3}\w+)[^"]*"`).FindAllStringSubmatch(declarations, -1)
	if len(reasons) == 0 {
		t.Fatal("reasons.go declares no reasons")
	}
	for _, reason := range reasons {
		if !strings.Contains(page, reason[1]) {
			t.Errorf("docs/reasons.md lacks %s", reason[0])
		}
	}
}

func TestTheReadmeListsEachPage(t *testing.T) {
	readme := read(t, "../../README.md")
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range pages {
		if !strings.Contains(readme, "(docs/"+filepath.Base(page)+")") {
			t.Errorf("README.md has no link to %s", page)
		}
	}
}

func TestEachLinkLeadsSomewhere(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	link, heading, dropped := regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`), regexp.MustCompile(`(?m)^#+ (.*)`), regexp.MustCompile(`[^a-z0-9 _-]`)
	for _, page := range append(pages, "../../README.md", "../../CONTRIBUTING.md") {
		for _, to := range link.FindAllStringSubmatch(read(t, page), -1) {
			target := page
			if to[1] != "" {
				target = filepath.Join(filepath.Dir(page), to[1])
			}
			text, err := os.ReadFile(target)
			anchors := []string{""}
			for _, title := range heading.FindAllStringSubmatch(string(text), -1) {
				anchors = append(anchors, strings.ReplaceAll(dropped.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-"))
			}
			if err != nil || !slices.Contains(anchors, to[2]) {
				t.Errorf("%s has the dead link %s", page, to[0][1:])
			}
		}
	}
}
