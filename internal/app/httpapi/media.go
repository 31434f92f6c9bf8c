package httpapi

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/playoutd/playoutd/internal/app/mediafolder"
)

// uploadSilence is how long an upload may stall.
const uploadSilence = 30 * time.Second

var mediaRefusals = map[error]int{
	mediafolder.ErrNoFolder: http.StatusNotFound, os.ErrNotExist: http.StatusNotFound,
	mediafolder.ErrBadName: http.StatusUnprocessableEntity, mediafolder.ErrTooLarge: http.StatusRequestEntityTooLarge,
	mediafolder.ErrNoRoom: http.StatusInsufficientStorage, mediafolder.ErrBusy: http.StatusTooManyRequests,
	io.ErrUnexpectedEOF: http.StatusBadRequest,
}

// answerMedia gives the folder's listing, or the refusal.
func (s *server) answerMedia(w http.ResponseWriter, err error) {
	var listing mediafolder.Listing
	if err == nil {
		listing, err = s.media.List()
	}
	if err == nil {
		reply(w, http.StatusOK, listing)
		return
	}
	code := http.StatusInternalServerError
	for refusal, status := range mediaRefusals {
		if errors.Is(err, refusal) {
			code = status
		}
	}
	refuse(w, code, err.Error())
}

func (s *server) listMedia(w http.ResponseWriter, _ *http.Request) { s.answerMedia(w, nil) }

func (s *server) removeMedia(w http.ResponseWriter, r *http.Request) {
	s.answerMedia(w, s.media.Remove(r.PathValue("name")))
}

func (s *server) upload(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength <= 0 {
		refuse(w, http.StatusLengthRequired, "send the file as the body, with its Content-Length")
		return
	}
	s.answerMedia(w, s.media.Store(r.PathValue("name"), r.ContentLength, patientBody{r.Body, http.NewResponseController(w)}))
}

// patientBody moves the request's deadlines on for as long as data comes.
type patientBody struct {
	io.Reader
	connection *http.ResponseController
}

func (b patientBody) Read(p []byte) (int, error) {
	_ = b.connection.SetReadDeadline(time.Now().Add(uploadSilence)) // or the usual ones hold
	_ = b.connection.SetWriteDeadline(time.Now().Add(uploadSilence + savingTime))
	return b.Reader.Read(p)
}
