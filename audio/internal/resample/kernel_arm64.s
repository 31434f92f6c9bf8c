#include "go_asm.h"
#include "textflag.h"

// Go's assembler has no name for this instruction on four float32: Vd = pairwise sums of Vn, then of Vm.
#define FADDP(m, n, d) WORD $(0x6e20d400 | (m)<<16 | (n)<<5 | (d))

// func neonKernel(j *job)
TEXT ·neonKernel(SB), NOSPLIT, $0-8
	MOVD  j+0(FP), R0
	MOVD  job_inA(R0), R1
	MOVD  job_inB(R0), R2
	MOVD  job_outA(R0), R3
	MOVD  job_outB(R0), R4
	MOVD  job_table(R0), R5
	MOVD  job_taps(R0), R6
	LSL   $2, R6               // bytes in a row
	MOVD  job_phases(R0), R7
	MOVD  job_frames(R0), R8
	MOVD  job_stride(R0), R9
	MOVD  job_position(R0), R10
	MOVD  job_step(R0), R11
	MOVW  $0x2f800000, R12     // 1/one as a float32
	FMOVS R12, F31

frame:
	MOVWU   R10, R12
	MUL     R7, R12
	UCVTFWS R12, F30
	FMULS   F31, F30
	VDUP    V30.S[0], V30.S4   // between
	LSR     $32, R12
	MUL     R6, R12
	ADD     R5, R12            // below
	ADD     R6, R12, R13       // above
	LSR     $32, R10, R16
	ADD     R16<<2, R1, R14
	ADD     R16<<2, R2, R15
	VEOR    V0.B16, V0.B16, V0.B16
	VEOR    V1.B16, V1.B16, V1.B16
	VEOR    V2.B16, V2.B16, V2.B16
	VEOR    V3.B16, V3.B16, V3.B16
	MOVD    R6, R16

taps:
	VLD1.P 32(R12), [V4.S4, V5.S4]
	VLD1.P 32(R13), [V6.S4, V7.S4]
	VLD1.P 32(R14), [V16.S4, V17.S4]
	VLD1.P 32(R15), [V18.S4, V19.S4]
	VFMLS  V30.S4, V4.S4, V4.S4
	VFMLS  V30.S4, V5.S4, V5.S4
	VFMLA  V30.S4, V6.S4, V4.S4
	VFMLA  V30.S4, V7.S4, V5.S4
	VFMLA  V4.S4, V16.S4, V0.S4
	VFMLA  V4.S4, V18.S4, V2.S4
	VFMLA  V5.S4, V17.S4, V1.S4
	VFMLA  V5.S4, V19.S4, V3.S4
	SUBS   $32, R16
	BNE    taps

	FADDP(1, 0, 0)
	FADDP(3, 2, 2)
	FADDP(2, 0, 0)
	FADDP(0, 0, 0)             // the sums of A and B
	VST1 V0.S[0], (R3)
	VST1 V0.S[1], (R4)
	ADD  R9<<2, R3
	ADD  R9<<2, R4
	ADD  R11, R10
	SUBS $1, R8
	BNE  frame

	RET
