# The KMS test checks its structures against the kernel's headers.
TEST_PACKAGES += libdrm-dev
