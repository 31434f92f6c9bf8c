package srtp

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/srtp/v3"

	"github.com/playoutd/playoutd/internal/media"
)

// suites holds the crypto suites of RFC 4568, 6188 and 7714.
var suites = map[string]srtp.ProtectionProfile{
	"AES_CM_128_HMAC_SHA1_80": srtp.ProtectionProfileAes128CmHmacSha1_80,
	"AES_CM_128_HMAC_SHA1_32": srtp.ProtectionProfileAes128CmHmacSha1_32,
	"AES_256_CM_HMAC_SHA1_80": srtp.ProtectionProfileAes256CmHmacSha1_80,
	"AES_256_CM_HMAC_SHA1_32": srtp.ProtectionProfileAes256CmHmacSha1_32,
	"AEAD_AES_128_GCM":        srtp.ProtectionProfileAeadAes128Gcm,
	"AEAD_AES_256_GCM":        srtp.ProtectionProfileAeadAes256Gcm,
}

// ParseCrypto reads the value of an a=crypto line (RFC 4568, section 9.1). Its errors quote none of it.
//
//	<tag> <suite> inline:<key and salt>[|<lifetime>][|<MKI>:<bytes>] [<session parameter>...]
func ParseCrypto(line string) (*media.Crypto, error) {
	fields := append(strings.Fields(line), "", "", "")
	// ffmpeg also takes, and then writes, the names that DTLS has for the first two.
	crypto := &media.Crypto{Suite: strings.Replace(strings.ToUpper(fields[1]), "SRTP_AES128_CM_", "AES_CM_128_", 1)}
	profile, ok := suites[crypto.Suite]
	if !ok {
		return nil, fmt.Errorf("its a=crypto line names no SRTP suite that is supported; set the sender to one of %s", strings.Join(slices.Sorted(maps.Keys(suites)), ", "))
	}
	for _, parameter := range fields[3:] {
		if parameter = strings.ToUpper(parameter); strings.HasPrefix(parameter, "UN") || strings.HasPrefix(parameter, "KDR=") && parameter != "KDR=0" {
			return nil, errors.New("its a=crypto line asks for SRTP with KDR, or without encryption or authentication; set the sender to plain SRTP")
		}
	}
	method, keys, _ := strings.Cut(fields[2], ":")
	first, _, _ := strings.Cut(keys, ";")
	parts := strings.Split(first, "|")
	keyBytes, _ := profile.KeyLen()
	saltBytes, _ := profile.SaltLen()
	secret, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(parts[0], "="))
	if err != nil || len(secret) != keyBytes+saltBytes || !strings.EqualFold(method, "inline") {
		return nil, fmt.Errorf("its a=crypto line has no SRTP key of inline: and %d bytes in base64; copy the whole line from the sender's SDP", keyBytes+saltBytes)
	}
	crypto.KeyAndSalt = func() []byte { return secret }
	if value, length, hasMKI := strings.Cut(parts[len(parts)-1], ":"); hasMKI {
		mki, ok := new(big.Int).SetString(value, 10)
		size, _ := strconv.Atoi(length)
		if !ok || size < 1 || size > 128 || mki.BitLen() > 8*size {
			return nil, errors.New("its a=crypto line has a malformed SRTP MKI; copy the whole line from the sender's SDP")
		}
		crypto.MKI = mki.FillBytes(make([]byte, size))
	}
	return crypto, nil
}
