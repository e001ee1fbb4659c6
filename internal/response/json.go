package response

import (
	"encoding/json"
	"net/http"
)

// WriteJSON answers with a body of mlgate's own, which no cache may keep.
func WriteJSON(w http.ResponseWriter, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	_ = json.NewEncoder(w).Encode(body) // Ignore write errors: the client has disconnected.
}

// WriteHealth answers /health.
func WriteHealth(w http.ResponseWriter) {
	WriteJSON(w, json.RawMessage(`{"service":"mlgate","status":"healthy"}`))
}
