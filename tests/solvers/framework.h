/* A large library in small: it filters malloc, keeps state, and offers scripting in Python. */
#pragma once

/* The mean of all the values given so far. */
double framework_average(double value);

void Py_Initialize(void);
int Py_IsInitialized(void);
