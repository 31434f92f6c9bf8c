package kms

import (
	"fmt"
	"os/exec"
	"reflect"
	"strings"
	"testing"
)

// The C compiler holds each structure, request and constant to the kernel's headers.
func TestABIMatchesTheKernelHeaders(t *testing.T) {
	t.Parallel()
	source := "#include <stddef.h>\n#include <libdrm/drm.h>\n#include <libdrm/drm_fourcc.h>\n#include <xf86drmMode.h>\n"
	expect := func(expression string, value uintptr) {
		source += fmt.Sprintf("_Static_assert((%s) == %#xul, %q);\n", expression, value, expression)
	}
	for _, s := range []struct {
		ours                 any
		command              uintptr
		ioctl, name, members string
	}{
		{clientCap{}, cmdSetClientCap, "SET_CLIENT_CAP", "set_client_cap", "capability value"},
		{getSequence{}, cmdGetSequence, "CRTC_GET_SEQUENCE", "crtc_get_sequence", "crtc_id active sequence sequence_ns"},
		{cardResources{}, cmdGetResources, "MODE_GETRESOURCES", "mode_card_res",
			"fb_id_ptr crtc_id_ptr connector_id_ptr encoder_id_ptr count_fbs count_crtcs count_connectors count_encoders min_width max_width min_height max_height"},
		{getEncoder{}, cmdGetEncoder, "MODE_GETENCODER", "mode_get_encoder", "encoder_id encoder_type crtc_id possible_crtcs possible_clones"},
		{getConnector{}, cmdGetConnector, "MODE_GETCONNECTOR", "mode_get_connector",
			"encoders_ptr modes_ptr props_ptr prop_values_ptr count_modes count_props count_encoders encoder_id connector_id connector_type connector_type_id connection mm_width mm_height subpixel"},
		{getProperty{}, cmdGetProperty, "MODE_GETPROPERTY", "mode_get_property", "values_ptr enum_blob_ptr prop_id flags name count_values count_enum_blobs"},
		{getProperties{}, cmdGetProperties, "MODE_OBJ_GETPROPERTIES", "mode_obj_get_properties", "props_ptr prop_values_ptr count_props obj_id obj_type"},
		{getPlanes{}, cmdGetPlanes, "MODE_GETPLANERESOURCES", "mode_get_plane_res", "plane_id_ptr count_planes"},
		{getPlane{}, cmdGetPlane, "MODE_GETPLANE", "mode_get_plane", "plane_id crtc_id fb_id possible_crtcs gamma_size count_format_types format_type_ptr"},
		{createDumb{}, cmdCreateDumb, "MODE_CREATE_DUMB", "mode_create_dumb", "height width bpp flags handle pitch size"},
		{mapDumb{}, cmdMapDumb, "MODE_MAP_DUMB", "mode_map_dumb", "handle offset"},
		{addFB2{}, cmdAddFB2, "MODE_ADDFB2", "mode_fb_cmd2", "fb_id width height pixel_format flags handles pitches offsets modifier"},
		{createBlob{}, cmdCreateBlob, "MODE_CREATEPROPBLOB", "mode_create_blob", "data length blob_id"},
		{getBlob{}, cmdGetBlob, "MODE_GETPROPBLOB", "mode_get_blob", "blob_id length data"},
		{primeHandle{}, cmdImport, "PRIME_FD_TO_HANDLE", "prime_handle", "handle fd"},
		{closeHandle{}, cmdCloseHandle, "GEM_CLOSE", "gem_close", "handle"},
		{atomicCommit{}, cmdAtomic, "MODE_ATOMIC", "mode_atomic", "flags count_objs objs_ptr count_props_ptr props_ptr prop_values_ptr user_data"},
		{ours: modeInfo{}, name: "mode_modeinfo",
			members: "clock hdisplay hsync_start hsync_end htotal hskew vdisplay vsync_start vsync_end vtotal vscan vrefresh flags type name"},
		{ours: propertyEnumEntry{}, name: "mode_property_enum", members: "value name"},
		{ours: vblankEvent{}, name: "event_vblank", members: "base.type base.length user_data tv_sec tv_usec sequence crtc_id"},
	} {
		ours, members := reflect.TypeOf(s.ours), strings.Fields(s.members)
		expect("sizeof(struct drm_"+s.name+")", ours.Size())
		if s.ioctl != "" {
			expect("DRM_IOCTL_"+s.ioctl, request(s.command, ours.Size()))
		}
		for field := range ours.Fields() {
			if field.Name != "_" {
				expect(fmt.Sprintf("offsetof(struct drm_%s, %s)", s.name, members[0]), field.Offset)
				members = members[1:]
			}
		}
	}
	for name, value := range map[string]uintptr{
		"IOCTL_MODE_RMFB": request(cmdRemoveFB, 4), "IOCTL_MODE_DESTROY_DUMB": request(cmdDestroyDumb, 4),
		"IOCTL_MODE_DESTROYPROPBLOB": request(cmdDestroyBlob, 4), "MODE_FB_MODIFIERS": flagModifiers,
		"MODE_UNKNOWNCONNECTION": undetectable, "MODE_TYPE_USERDEF": modeUserDefined,
		"CLIENT_CAP_UNIVERSAL_PLANES": capUniversalPlanes, "CLIENT_CAP_ATOMIC": capAtomic,
		"MODE_PAGE_FLIP_EVENT": flagFlipEvent, "MODE_ATOMIC_TEST_ONLY": flagTestOnly,
		"MODE_ATOMIC_NONBLOCK": flagNonblock, "MODE_ATOMIC_ALLOW_MODESET": flagAllowModeset,
		"MODE_CONNECTED": connected, "MODE_DISCONNECTED": disconnected, "MODE_LINK_STATUS_GOOD": linkGood,
		"MODE_TYPE_PREFERRED": modePreferred, "MODE_FLAG_INTERLACE": modeInterlaced,
		"PLANE_TYPE_OVERLAY": planeOverlay, "PLANE_TYPE_PRIMARY": planePrimary,
		"MODE_PROP_ENUM": propertyEnum, "EVENT_FLIP_COMPLETE": eventFlipComplete,
		"FORMAT_XRGB8888": uintptr(XRGB), "FORMAT_YUV420": uintptr(YUV420), "FORMAT_NV12": uintptr(NV12),
	} {
		expect("DRM_"+name, value)
	}
	compiler := exec.Command("cc", "-fsyntax-only", "-I/usr/include/libdrm", "-xc", "-")
	compiler.Stdin = strings.NewReader(source)
	if output, err := compiler.CombinedOutput(); err != nil {
		t.Errorf("%v (the headers are in libdrm-dev):\n%s", err, output)
	}
}
