# U-Boot's script: chooses a slot and starts the kernel in it. Numbers are hexadecimal.
#
# BOOT_ORDER lists the slots, and BOOT_A_LEFT and BOOT_B_LEFT their starts left.
# 9 means confirmed, and is not counted down, so a normal start writes nothing.
# The state has two copies, in the redundant form that fw_setenv keeps:
#
#     CRC-32 of the text (4 bytes) | generation (1) | text (ffb)
#
# Debian's U-Boot knows only the form without a generation, so that byte is cut
# out and put back here.

setexpr ram ${kernel_addr_r} '&' f0000000
setexpr kernel_at ${ram} + 0a000000
setexpr initrd_at ${ram} + 0f000000
setexpr stored ${ram} + 09000000
setexpr stored_generation ${stored} + 4
setexpr stored_text ${stored} + 5
setexpr plain ${stored} + 1000
setexpr plain_text ${plain} + 4

setenv BOOT_ORDER "A B"
setenv BOOT_A_LEFT 9
setenv BOOT_B_LEFT 9
setenv generation
setenv spare_sector 800

${devtype} dev ${devnum}
for sector in 800 2000; do
	mw.b ${stored} 0 1000
	${devtype} read ${stored} ${sector} 8
	cp.b ${stored} ${plain} 4
	cp.b ${stored_text} ${plain_text} ffb
	setexpr.b found *${stored_generation}
	setenv ahead 1
	if test -n "${generation}"; then
		setexpr ahead ${found} - ${generation}
		setexpr ahead ${ahead} '&' ff
	fi
	if itest ${ahead} -gt 0 && itest ${ahead} -lt 80; then
		if env import -c ${plain} fff BOOT_ORDER BOOT_A_LEFT BOOT_B_LEFT; then
			setenv generation ${found}
			setexpr spare_sector 2800 - ${sector}
		fi
	fi
done

setenv save_state 'env export -c -s fff ${plain} BOOT_ORDER BOOT_A_LEFT BOOT_B_LEFT && cp.b ${plain} ${stored} 4 && cp.b ${plain_text} ${stored_text} ffb && setexpr generation ${generation} + 1 && mw.b ${stored_generation} ${generation} && ${devtype} write ${stored} ${spare_sector} 8 && setexpr spare_sector 2800 - ${spare_sector}'

# The second round ignores the counts: any system is better than none.
for round in counted any; do
	for slot in ${BOOT_ORDER}; do
		if test ${slot} = A; then
			setenv partition 2
			setenv left ${BOOT_A_LEFT}
		else
			setenv partition 3
			setenv left ${BOOT_B_LEFT}
		fi
		setenv start no
		if test ${round} = any || test "${left}" = 9; then
			setenv start yes
		elif test "${left}" -gt 0; then
			setexpr BOOT_${slot}_LEFT ${left} - 1
			# A trial that cannot be counted would never end.
			if run save_state; then setenv start yes; fi
		fi
		if test ${start} = yes; then
			echo "Starting slot ${slot}, starts left ${left}"
			part uuid ${devtype} ${devnum}:${partition} partuuid
			setenv bootargs "rauc.slot=${slot} playoutd.partuuid=${partuuid} panic=5 quiet cryptomgr.notests net.ifnames=0 vt.global_cursor_default=0 consoleblank=0"
			load ${devtype} ${devnum}:${partition} ${kernel_at} vmlinuz && load ${devtype} ${devnum}:${partition} ${initrd_at} initrd && booti ${kernel_at} ${initrd_at}:${filesize} ${fdt_addr}
		fi
	done
done
reset
