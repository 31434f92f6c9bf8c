TEST_PACKAGES += chromium fonts-dejavu-core
