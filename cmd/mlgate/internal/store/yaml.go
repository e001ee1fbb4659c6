package store

import (
	"encoding/json"
	"fmt"
	"regexp"

	"sigs.k8s.io/yaml"
)

// unsafeInYAML matches what JSON leaves unescaped, but a YAML parser refuses or reads as a space.
var unsafeInYAML = regexp.MustCompile(`[\x{7f}-\x{9f}\x{feff}\x{fffe}\x{ffff}]`)

// YAML returns o as a document in which every string reads back as it is.
func YAML(o Object) ([]byte, error) {
	text, err := json.Marshal(o.Object)
	if err != nil {
		return nil, err
	}
	return yaml.JSONToYAML(unsafeInYAML.ReplaceAllFunc(text, func(char []byte) []byte {
		return fmt.Appendf(nil, `\u%04x`, []rune(string(char))[0])
	}))
}
