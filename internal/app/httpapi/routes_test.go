package httpapi

import (
	"encoding/json"
	"maps"
	"net/http"
	"path"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

type schema struct {
	Ref        string `json:"$ref"`
	Properties map[string]any
}

func TestOpenAPIDescribesEachRouteAndNoOther(t *testing.T) {
	s := new(fake).server(token)
	var api struct {
		Paths map[string]map[string]struct {
			Security    *[]any
			RequestBody struct {
				Content map[string]struct{ Schema schema }
			}
		}
		Components struct{ Schemas map[string]schema }
	}
	_, text := call(s, "GET", "/openapi.json", "")
	testkit.Must(t, json.Unmarshal([]byte(text), &api))
	routes := s.routes()
	for url, operations := range api.Paths {
		for method, operation := range operations {
			method = strings.ToUpper(method)
			route, exists := routes[method+" "+url]
			delete(routes, method+" "+url)
			if code, _ := call(s, method, url, ""); !exists || (code == http.StatusUnauthorized) != (operation.Security == nil) {
				t.Errorf("%s %s answers %d with no token", method, url, code)
			}
			body := operation.RequestBody.Content["application/json"].Schema
			if body.Ref != "" {
				body = api.Components.Schemas[path.Base(body.Ref)]
			}
			var taken []string
			if route.request != nil {
				for field := range route.request.Fields() {
					taken = append(taken, field.Tag.Get("json"))
				}
			}
			if slices.Sort(taken); !reflect.DeepEqual(taken, slices.Sorted(maps.Keys(body.Properties))) {
				t.Errorf("%s %s takes %v, but is described with %v", method, url, taken, body.Properties)
			}
		}
	}
	for pattern := range routes {
		t.Errorf("%s is not in page/openapi.json", pattern)
	}
}

func TestASourceThatIsSlowToOpenBlocksNoOtherChange(t *testing.T) {
	f := &fake{opening: make(chan bool)}
	s, answers := f.server(""), make(chan int)
	change := func(body string) {
		code, _ := call(s, "PATCH", "/api/v1/settings", body)
		answers <- code
	}
	go change(`{"source": "stuck"}`)
	<-f.opening
	go change(`{"volume": 50}`)
	testkit.Eventually(t, "the volume to change meanwhile", func() bool {
		select {
		case code := <-answers:
			return code == http.StatusOK
		default:
			return false
		}
	})
	if f.opening <- true; <-answers != http.StatusOK || f.saved["source"] != "stuck" {
		t.Errorf("saved %v", f.saved)
	}
}
