// Package manual writes the man page and the shell completion from the command line's own model.
package manual

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/alecthomas/kong"
)

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n", " ")

// roff keeps text from being read as a request.
func roff(text string) string {
	var escaped strings.Builder
	for _, r := range roffEscapes.Replace(text) {
		if r > '~' {
			fmt.Fprintf(&escaped, `\[u%04X]`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return `\&` + escaped.String()
}

// flagsOf lists a command's flags and those of the commands above it, less the program's own.
func flagsOf(command *kong.Node) (flags []*kong.Flag) {
	for _, level := range command.AllFlags(true)[1:] {
		flags = append(flags, level...)
	}
	return flags
}

// words is how a command is typed, without its aliases.
func words(command *kong.Node) string {
	if command.Parent == nil {
		return command.Name
	}
	return words(command.Parent) + " " + command.Name
}

// Page returns the man page, in roff.
func Page(app *kong.Application, version string) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".TH %s 1 \"\" \"%s %s\"\n.nh\n.ad l\n.SH NAME\n%s \\- %s\n", strings.ToUpper(app.Name), app.Name, roff(version), app.Name, roff(app.Help))
	fmt.Fprintf(&page, ".SH SYNOPSIS\n.B %s\n.I command\n.RI [ flags ]\n.SH COMMANDS\n", app.Name)
	item := func(name, text string) { fmt.Fprintf(&page, ".TP\n\\fB%s\\fR\n%s\n", roff(name), roff(text)) }
	for _, command := range app.Leaves(true) {
		fmt.Fprintf(&page, ".SS %s\n%s\n", roff(app.Name+" "+command.Summary()), roff(command.Help))
		for _, argument := range command.Positional {
			item(argument.Summary(), argument.Help)
		}
		for _, flag := range flagsOf(command) {
			text := flag.Help
			if flag.Default != "" {
				text += " Default: " + flag.Default + "."
			}
			for _, variable := range flag.Envs {
				text += " Also read from $" + variable + "."
			}
			item(flag.String(), text)
		}
	}
	fmt.Fprintf(&page, ".SH FILES\n")
	item("/etc/playoutd/playoutd.toml", "The settings of run: source, and the flags of play by the same names.")
	item("/usr/share/doc/playoutd/", "The manual.")
	return page.String()
}

// choice is a part of a placeholder that is typed as it stands, such as udp in auto|udp|tcp.
var choice = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)

func choicesOf(flag *kong.Flag) (choices []string) {
	for _, part := range append(flag.EnumSlice(), strings.Split(flag.PlaceHolder, "|")...) {
		if choice.MatchString(part) {
			choices = append(choices, part)
		}
	}
	return choices
}

// With nothing to offer, bash completes file names. It splits --flag=value at the equals sign.
const bashScript = `_%[1]s() {
	local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD-1]} commands= flags= values=
	[[ $before == = ]] && before=${COMP_WORDS[COMP_CWORD-2]}
	[[ $word == = ]] && word=
	case "%[1]s ${COMP_WORDS[*]:1:COMP_CWORD-1} " in
%[2]s	esac
	[[ $word == -* ]] && values="$flags --help"
	mapfile -t COMPREPLY < <(compgen -W "${values:-$commands}" -- "$word")
}
complete -o default -F _%[1]s %[1]s
`

// Bash returns the completion script.
func Bash(app *kong.Application) string {
	var cases strings.Builder
	var describe func(*kong.Node)
	describe = func(command *kong.Node) {
		var children, flags []string
		for _, child := range command.Children { // first, as the longer patterns
			if !child.Hidden {
				describe(child)
				children = append(children, child.Name)
			}
		}
		var values strings.Builder
		for _, flag := range flagsOf(command) {
			flags = append(flags, "--"+flag.Name)
			if choices := choicesOf(flag); len(choices) > 0 {
				fmt.Fprintf(&values, "\t\t[[ $before == --%s ]] && values='%s'\n", flag.Name, strings.Join(choices, " "))
			}
		}
		fmt.Fprintf(&cases, "\t'%s '*)\n\t\tcommands='%s' flags='%s'\n%s\t\t;;\n", words(command), strings.Join(children, " "), strings.Join(flags, " "), &values)
	}
	describe(app.Node)
	return fmt.Sprintf(bashScript, app.Name, &cases)
}
