package loginui

import "net/http"

func (h *Handler) callback(w http.ResponseWriter, r *http.Request) error {
	// This cuts every tie to other pages of the site, so that none can read a credential here,
	// or a code that an outage has left unspent.
	w.Header().Set("Cross-Origin-Opener-Policy", "same-origin")
	result, err := h.config.Sessions.Callback(w, r)
	switch {
	case err != nil:
		return signInFailure(err)
	case result.Credential.IsZero():
		redirect(w, h.destination(r, result.Next))
	default:
		h.showNewCredential(w, r, result)
	}
	return nil
}
