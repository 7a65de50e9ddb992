"""Why a stream gives no frames, or bad ones. A cause is named only after it was put to the test."""
