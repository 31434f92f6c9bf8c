#include "go_asm.h"
#include "textflag.h"

// func avx2Kernel(j *job)
TEXT ·avx2Kernel(SB), NOSPLIT, $0-8
	MOVQ j+0(FP), DI
	MOVQ job_position(DI), R8
	MOVQ job_frames(DI), R9
	MOVQ job_taps(DI), R10
	SHLQ $2, R10               // bytes in a row
	XORQ R11, R11              // index in out
	MOVL $0x2f800000, AX       // 1/one as a float32
	VMOVD AX, X7

frame:
	MOVL         R8, AX
	IMULQ        job_phases(DI), AX
	MOVL         AX, BX
	VCVTSI2SSQ   BX, X7, X2
	VMULSS       X7, X2, X2
	VBROADCASTSS X2, Y2        // between
	SHRQ         $32, AX
	IMULQ        R10, AX
	ADDQ         job_table(DI), AX // below
	LEAQ         (AX)(R10*1), BX   // above
	MOVQ         R8, SI
	SHRQ         $32, SI
	MOVQ         job_inA(DI), CX
	MOVQ         job_inB(DI), DX
	LEAQ         (CX)(SI*4), CX
	LEAQ         (DX)(SI*4), DX
	VXORPS       Y0, Y0, Y0
	VXORPS       Y1, Y1, Y1
	XORQ         SI, SI

taps:
	VMOVUPS     (AX)(SI*1), Y3
	VMOVUPS     (BX)(SI*1), Y4
	VSUBPS      Y3, Y4, Y4
	VFMADD231PS Y2, Y4, Y3
	VFMADD231PS (CX)(SI*1), Y3, Y0
	VFMADD231PS (DX)(SI*1), Y3, Y1
	ADDQ        $32, SI
	CMPQ        SI, R10
	JB          taps

	VHADDPS      Y1, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPS       X1, X0, X0
	VHADDPS      X0, X0, X0    // the sums of A and B
	MOVQ         job_outA(DI), CX
	MOVQ         job_outB(DI), DX
	VMOVSS       X0, (CX)(R11*4)
	VEXTRACTPS   $1, X0, (DX)(R11*4)
	ADDQ         job_stride(DI), R11
	ADDQ         job_step(DI), R8
	DECQ         R9
	JNZ          frame

	VZEROUPPER
	RET
